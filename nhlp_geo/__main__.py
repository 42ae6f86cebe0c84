"""``python -m nhlp_geo`` is ``nhlp-geo``."""

from nhlp_geo.cli.main import main

if __name__ == "__main__":
    main()
