"""`python -m wattahead` is the `wattahead` command."""

from .cli import main

raise SystemExit(main())
