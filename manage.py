#!/usr/bin/env python
"""The `apportion` command, for use in a checkout."""

import sys

from planning.site.cli import main

if __name__ == "__main__":
    sys.exit(main())
