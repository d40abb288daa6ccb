from groundlink.cli.main import main

main()
