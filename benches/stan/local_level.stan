data { int T; array[T] int y; }
parameters { real start; real<lower=0> sigma; vector[T] levels; }
transformed parameters { vector[T] steps = levels - append_row(start, levels[1:(T - 1)]); }
model {
  start ~ normal(0, 5);
  sigma ~ normal(0, 1);
  target += normal_lpdf(steps | 0, sigma);
  y ~ poisson_log(levels);
}
