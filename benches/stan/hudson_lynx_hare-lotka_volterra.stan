functions {
  vector slope(real t, vector logs, vector theta) {
    return [theta[1] - theta[2] * exp(logs[2]), theta[4] * exp(logs[1]) - theta[3]]';
  }
}
data { int N; array[N] real ts; vector[2] y_init; array[N] vector[2] y; }
parameters { vector<lower=0>[4] theta; vector<lower=0>[2] z_init; vector<lower=0>[2] sigma; }
model {
  array[N] vector[2] logs = ode_rk45_tol(slope, log(z_init), 0, ts, 1e-5, 1e-3, 500, theta);
  theta ~ normal([1, 0.05, 1, 0.05]', [0.5, 0.05, 0.5, 0.05]');
  z_init ~ lognormal(log(10), 1);
  sigma ~ lognormal(-1, 1);
  y_init ~ lognormal(log(z_init), sigma);
  for (n in 1:N) y[n] ~ lognormal(logs[n], sigma);
}
