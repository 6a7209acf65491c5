data {
  int N; int J; array[N] int patient; vector[N] visit; vector[N] y;
  vector[J] followed; vector[J] died; matrix[J, 3] W; vector[15] nodes; vector[15] weights;
}
transformed data { vector[J] log_followed = log(followed); }
parameters {
  vector[2] beta; vector<lower=0>[2] tau; cholesky_factor_corr[2] L; vector[J] level; vector[J] slope;
  real<lower=0> sigma; real<lower=0> shape; real alpha; vector[3] gamma; real gamma0;
}
transformed parameters { matrix[J, 2] b = append_col(level, slope); }
model {
  vector[J] log_base = gamma0 + W * gamma + alpha * level + shape * log_followed;
  vector[J] rise = alpha * slope .* followed;
  beta ~ normal(0, 5);
  tau ~ normal(0, 2);
  L ~ lkj_corr_cholesky(2);
  level ~ normal(beta[1], tau[1]);
  slope ~ normal(beta[2] + L[2, 1] * tau[2] / tau[1] * (level - beta[1]), L[2, 2] * tau[2]);
  sigma ~ normal(0, 2);
  y ~ normal(level[patient] + slope[patient] .* visit, sigma);
  shape ~ gamma(2, 1);
  alpha ~ normal(0, 2.5);
  gamma ~ normal(0, 2.5);
  gamma0 ~ normal(0, 10);
  target += dot_product(died, log_base + log(shape) + rise);
  target += -dot_product(exp(log_base), exp(rise * nodes') * (shape * weights .* exp((shape - 1) * log(nodes))));
}
