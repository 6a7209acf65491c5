data { int N; int J; array[N] int group; vector[N] y; }
parameters { ordered[2] mu; vector<lower=0>[2] tau; real<lower=0, upper=1> theta; vector[J] effects; real<lower=0> sigma; }
model {
  mu ~ normal(0, 5);
  tau ~ lognormal(0, 0.5);
  theta ~ beta(2, 2);
  for (j in 1:J) target += log_mix(theta, normal_lpdf(effects[j] | mu[1], tau[1]), normal_lpdf(effects[j] | mu[2], tau[2]));
  sigma ~ normal(0, 2);
  y ~ normal(effects[group], sigma);
}
