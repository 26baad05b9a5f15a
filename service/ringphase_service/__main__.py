from ringphase_service.cli.main import main

main()
