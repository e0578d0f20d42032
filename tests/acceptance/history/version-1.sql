-- A synthetic history of version 1. Never change it: every later vibid must open it.
PRAGMA application_id = 1986617928;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE limits (
    spec INTEGER NOT NULL REFERENCES specs, position INTEGER NOT NULL, name TEXT NOT NULL, metric TEXT NOT NULL,
    unit TEXT NOT NULL, PRIMARY KEY (spec, position)
) WITHOUT ROWID;
INSERT INTO "limits" VALUES(1,0,'level','rms','m/s');
CREATE TABLE readings (
    test INTEGER NOT NULL REFERENCES tests, position INTEGER NOT NULL, verdict TEXT NOT NULL, reason TEXT NOT NULL,
    min REAL, max REAL, value REAL, low REAL, high REAL, frequency_hz REAL, zone TEXT, baseline REAL,
    PRIMARY KEY (test, position)
) WITHOUT ROWID;
INSERT INTO "readings" VALUES(1,0,'fail','3.0000 mm/s is above the limit',NULL,0.002,0.003,0.00297,0.00303,NULL,NULL,NULL);
INSERT INTO "readings" VALUES(2,0,'pass','1.0000 mm/s is within the limit',NULL,0.002,0.001,0.00099,0.00101,NULL,NULL,NULL);
INSERT INTO "readings" VALUES(3,0,'pass','1.5000 mm/s is within the limit',NULL,0.002,0.0015,0.001485,0.001515,NULL,NULL,NULL);
CREATE TABLE specs (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, sha256 TEXT NOT NULL, fingerprint TEXT NOT NULL,
    settings TEXT NOT NULL, inputs TEXT NOT NULL, UNIQUE (fingerprint, sha256)
);
INSERT INTO "specs" VALUES(1,'line','38039e2a2eb000281a0ce7f023616b70e08e0eeb669fa7ffd562f48ba822d6c6','7abf73f52fd2681bc72716f612e82cc7','{"limits": [{"name": "level", "metric": "rms", "quantity": "velocity", "max": 0.002}]}','[{"path": "line.toml", "sha256": "38039e2a2eb000281a0ce7f023616b70e08e0eeb669fa7ffd562f48ba822d6c6"}]');
CREATE TABLE tests (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, serial TEXT, spec INTEGER NOT NULL REFERENCES specs,
    verdict TEXT NOT NULL, repeats INTEGER REFERENCES tests, copy_of TEXT, verdicts TEXT NOT NULL,
    charted BLOB NOT NULL, station TEXT, operator TEXT, path TEXT NOT NULL, sha256 TEXT, recording TEXT NOT NULL,
    speed_hz REAL, reasons TEXT NOT NULL, vibid TEXT NOT NULL
);
INSERT INTO "tests" VALUES(1,1740981600.0,'0042',1,'fail',NULL,NULL,'f',X'FA7E6ABC7493683F','bench 1','shift A','units/synthetic_0.tdms','5feceb66ffc86f38d952786c6d696c79c2dbc239dd4e91b46729d73a27fb57e9','a977c7cc7909876080706c02cf8f27bd',NULL,'["level: 3.0000 mm/s is above the limit"]','0.1.0');
INSERT INTO "tests" VALUES(2,1740982200.0,'0042',1,'pass',NULL,NULL,'p',X'FCA9F1D24D62503F','bench 1','shift A','units/synthetic_1.tdms','6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b','4480d2431265fa1c07411ddcd7161e38',NULL,'[]','0.1.0');
INSERT INTO "tests" VALUES(3,1740982800.0,'0043',1,'pass',NULL,NULL,'p',X'FA7E6ABC7493583F','bench 1','shift A','units/synthetic_2.tdms','d4735e3a265e16eee03f59718b9b5d03019c07d8b6c51f90da3a666eec13ab35','201cd7c41ed0cf46599b7799566e74f8',NULL,'[]','0.1.0');
CREATE INDEX tests_by_serial ON tests (serial);
CREATE INDEX tests_by_recording ON tests (recording);
COMMIT;
