from irsdm_core.cli.app import main

main()
