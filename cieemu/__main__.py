from cieemu.cli import main

main()
