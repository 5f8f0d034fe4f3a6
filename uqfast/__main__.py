from uqfast.cli import exit_after_main

if __name__ == "__main__":
    exit_after_main()
