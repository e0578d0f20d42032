"""Why a machine vibrates: its speed, and the names of its peaks."""
