from firepatrol.cli.main import main

main()
