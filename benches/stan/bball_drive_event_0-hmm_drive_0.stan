data { int N; int K; vector[N] u; vector[N] v; array[K] vector[K] alpha; }
parameters { simplex[K] theta1; simplex[K] theta2; positive_ordered[K] phi; positive_ordered[K] lambda; }
model {
  matrix[K, N] logs;
  for (k in 1:K) logs[k] = (log(phi[k]) + log(lambda[k]) - phi[k] * u - lambda[k] * v)';
  theta1 ~ dirichlet(alpha[1]);
  theta2 ~ dirichlet(alpha[2]);
  phi ~ normal([0, 3]', 1);
  lambda ~ normal([0, 3]', 1);
  target += hmm_marginal(logs, append_row(theta1', theta2'), [0.5, 0.5]');
}
