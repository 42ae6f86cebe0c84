"""Run in the engine's Python: its command line, once for each line of arguments on standard input.

The libraries then load once, which takes longer than most questions do. After each command, both
streams get a line with the word that this script was given, and the exit code.
"""

import json
import os
import runpy
import sys

# The engine may then keep the communes that it has read, for the next command.
os.environ["NHLP_GEO_RESIDENT"] = "1"

if __name__ == "__main__":
    word = sys.argv[1]
    for line in sys.stdin:
        sys.argv, code = ["nhlp-geo", *json.loads(line)], 0
        try:
            runpy.run_module("nhlp_geo", run_name="__main__")
        except SystemExit as ending:
            code = ending.code if isinstance(ending.code, int) else int(bool(ending.code))
        for stream in (sys.stdout, sys.stderr):
            stream.write(f"{word}{code}\n")
            stream.flush()
