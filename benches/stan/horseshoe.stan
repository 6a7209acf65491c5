data { int N; int K; matrix[N, K] X; vector[N] time; vector[N] died; real tau0; }
transformed data { vector[N] log_time = log(time); }
parameters { real intercept; real<lower=0> shape; real<lower=0> tau; real<lower=0> slab; vector<lower=0>[K] lambda; vector[K] z; }
transformed parameters { vector[K] beta = z .* inv_sqrt(inv(slab) + inv_square(tau * lambda)); }
model {
  vector[N] log_cumulative = intercept + X * beta + shape * log_time;
  intercept ~ normal(0, 5);
  shape ~ gamma(2, 1);
  tau ~ cauchy(0, tau0);
  slab ~ inv_gamma(2, 8);
  lambda ~ cauchy(0, 1);
  z ~ std_normal();
  target += dot_product(died, log_cumulative + log(shape)) - sum(exp(log_cumulative));
}
