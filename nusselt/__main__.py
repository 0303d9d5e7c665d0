from nusselt.cli import main

main()
