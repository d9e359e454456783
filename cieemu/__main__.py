from cieemu.cli import main

# The processes that issue a batch import this too.
if __name__ == "__main__":
    main()
