# Prints the values that diagnostics.rs expects: Rscript expected.R
options(digits = 12, warn = -1)

# Lehmer's generator, which is exact in double precision.
uniforms <- function(count, state) {
  vapply(seq_len(count), function(i) (state <<- (state * 48271) %% 2147483647) / 2147483647, 0)
}
chains <- function(length, count, memory, shift) {
  sapply(seq_len(count), function(chain) {
    noise <- qlogis(uniforms(length, 1000 * chain + 7))
    as.numeric(stats::filter(noise, memory, "recursive")) + shift * chain
  })
}
show <- function(values) {
  cat("[", paste(sprintf("%.11e", values), collapse = ", "), "],\n", sep = "")
}

for (x in list(chains(1000, 4, 0.7, 0), chains(501, 3, -0.5, 0), exp(chains(200, 4, 0.95, 1) / 5),
               round(chains(300, 2, 0.3, 0)), chains(21, 1, 0.2, 0))) {
  show(c(mean(x), sd(x), quantile(x, c(0.025, 0.5, 0.975)), posterior::mcse_mean(x),
         posterior::ess_bulk(x), posterior::ess_tail(x), posterior::rhat(x)))
}
for (case in list(c(4000, 0.02), c(1000, 0.1), c(100, 0.3))) {
  log_likelihood <- -case[2] * (chains(case[1], 1, 0, 0) - 1)^2
  pair <- cbind(log_likelihood, log_likelihood)
  loo <- loo::loo(pair, r_eff = c(1, 1))
  show(c(loo$pointwise[1, c("elpd_loo", "p_loo")], loo$diagnostics$pareto_k[1],
         loo::waic(pair)$pointwise[1, c("elpd_waic", "p_waic")]))
}
