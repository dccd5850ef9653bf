import sys

from mathbridge.cli import main

sys.exit(main())
