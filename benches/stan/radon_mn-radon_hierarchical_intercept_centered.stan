data { int N; int J; array[N] int county_idx; vector[N] log_uppm; vector[N] floor_measure; vector[N] log_radon; }
parameters { real<lower=0> sigma_alpha; real<lower=0> sigma_y; real mu_alpha; vector[2] beta; vector[J] z; }
transformed parameters { vector[J] alpha = mu_alpha + sigma_alpha * z; }
model {
  [sigma_alpha, sigma_y] ~ normal(0, 1);
  mu_alpha ~ normal(0, 10);
  beta ~ normal(0, 10);
  z ~ std_normal();
  log_radon ~ normal(alpha[county_idx] + beta[1] * log_uppm + beta[2] * floor_measure, sigma_y);
}
