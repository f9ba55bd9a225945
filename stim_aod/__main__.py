"""`python -m stim_aod` is `stim-aod`."""

from stim_aod.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
