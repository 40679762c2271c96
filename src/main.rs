use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    let code = offing::main();
    let _ = std::io::stdout().flush();
    // A solver that overran may still be inside HiGHS, whose statics an orderly exit would destroy under it.
    (0..=u8::MAX).find(|own| ExitCode::from(*own) == code).map_or(code, |own| signal_hook::low_level::exit(own.into()))
}
