"""`python -m cloop` is the `cloop` command."""

import sys

from cloop.cli import main

sys.exit(main())
