//! Chooses vector instructions at run time, so that one binary is quick on new processors and runs on old ones.

/// Runs `work` with the widest vectors that this processor has. That reaches only what is inlined into it, so mark the
/// closure and what it calls `#[inline(always)]`. Results are the same with any: Rust never fuses or reorders floats.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        macro_rules! run_with {
            ($($feature:tt),*) => {{
                $(#[target_feature(enable = $feature)])*
                fn enabled<T>(work: impl FnOnce() -> T) -> T {
                    work()
                }
                static IS_THERE: std::sync::LazyLock<bool> =
                    std::sync::LazyLock::new(|| $(is_x86_feature_detected!($feature))&&*);
                if *IS_THERE {
                    // SAFETY: the processor has every feature that `enabled` is compiled for.
                    return unsafe { enabled(work) };
                }
            }};
        }
        run_with!("avx512f", "avx512vl", "avx512bw", "avx512dq", "bmi1", "bmi2", "popcnt");
        run_with!("avx2", "bmi1", "bmi2", "popcnt");
    }
    work()
}
