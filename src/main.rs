//! The `graunt` command.

fn main() -> std::process::ExitCode {
    graunt::cli::main()
}
