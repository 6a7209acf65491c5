data { int M; int T; int seen; vector[M] y; }
parameters { real<lower=0, upper=1> omega; real<lower=0, upper=1> mean_p; real<lower=0, upper=5> sigma; vector[M] z; }
transformed parameters { vector[M] eps = sigma * z; }
model {
  vector[M] log_odds = logit(mean_p) + eps;
  vector[M] present = log(omega) + y .* log_odds - T * log1p_exp(log_odds);
  z ~ std_normal();
  target += sum(present[1:seen]);
  for (i in (seen + 1):M) target += log_sum_exp(present[i], log1m(omega));
}
