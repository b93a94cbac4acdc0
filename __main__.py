"""`python -m trimestra` is the command `trimestra`."""

from .cli import main

if __name__ == "__main__":
    main()
