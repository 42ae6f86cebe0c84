"""``python -m nhlp_geo``: the command line, where its script is not on the PATH."""

from nhlp_geo.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
