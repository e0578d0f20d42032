site_name: vibid
site_description: Vibration measurements on machine-tool spindles
strict: true
use_directory_urls: false  # so that site/index.html opens from a disk, without a server
hooks: [docs/references.py]
exclude_docs: |
  *.py
  __pycache__/

# In strict mode each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs  # it comes with MkDocs, and carries its own fonts
  highlightjs: false  # that script would come from the network, which a bench may lack
  navigation_depth: 3
extra_css: [style.css]

markdown_extensions:
  - attr_list
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Start here: index.md
  - Tutorial:
      - tutorial/first-recording.md
      - tutorial/first-verdict.md
  - How-to guides:
      - how-to/looking.md
      - how-to/tap-tests.md
      - how-to/modelling.md
      - how-to/calibrating.md
      - how-to/identifying.md
      - how-to/orbits.md
      - how-to/measuring-w.md
      - how-to/acceptance.md
      - how-to/learning-limits.md
      - how-to/production-line.md
      - how-to/history.md
      - how-to/diagnosis.md
      - how-to/run-ups.md
      - how-to/balancing.md
      - how-to/long-records.md
      - how-to/bearings.md
      - how-to/spindle-design.md
      - how-to/lathe-tests.md
      - how-to/synthesis.md
      - how-to/python.md
  - Reference:
      - reference/commands.md
      - reference/conventions.md
      - reference/python.md
      - reference/verdicts.md
      - reference/watching.md
      - reference/spec-file.md
      - reference/model-file.md
      - reference/recipe-file.md
      - reference/influence-file.md
      - reference/history-file.md
      - reference/recordings.md
      - reference/formats.md
      - reference/glossary.md
  - Explanation:
      - explanation/transfer-coefficient.md
      - explanation/trust.md
      - explanation/speed.md
      - explanation/methods.md
      - validation.md
  - For developers:
      - development.md
