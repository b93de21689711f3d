"""`python -m pyhelium`"""

from pyhelium.cli import main

main()
