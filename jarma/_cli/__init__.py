"""The `jarma` command. `main` and `arguments` import nothing heavy, so that --help answers at once."""
