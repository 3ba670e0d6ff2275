"""`python -m gpu_dgso` is the `gpu-dgso` command."""

from gpu_dgso.cli import main

if __name__ == "__main__":
    main()
