//! The `finufo` program again, because cargo builds for a package's tests only its own programs.

fn main() -> std::process::ExitCode {
    finufo_cli::main()
}
