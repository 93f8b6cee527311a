from satr.cli import main

main(prog_name="satr")
