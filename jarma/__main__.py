"""`python -m jarma` is the `jarma` command."""

import sys

from jarma._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
