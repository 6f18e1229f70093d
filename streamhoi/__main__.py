"""`python -m streamhoi` is the `streamhoi` command."""

from streamhoi.cli import main

if __name__ == "__main__":
    main(prog_name="streamhoi")
