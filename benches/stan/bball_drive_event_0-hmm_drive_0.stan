data { int N; int K; vector[N] u; vector[N] v; array[K] vector[K] alpha; }
parameters { simplex[K] theta1; simplex[K] theta2; positive_ordered[K] phi; positive_ordered[K] lambda; }
model {
  vector[N] first = log(phi[1] * lambda[1]) - phi[1] * u - lambda[1] * v;
  vector[N] second = log(phi[2] * lambda[2]) - phi[2] * u - lambda[2] * v;
  vector[K] from_first = log(theta1);
  vector[K] from_second = log(theta2);
  real a = first[1];
  real b = second[1];
  for (n in 2:N) {
    real next = log_sum_exp(a + from_first[1], b + from_second[1]) + first[n];
    b = log_sum_exp(a + from_first[2], b + from_second[2]) + second[n];
    a = next;
  }
  theta1 ~ dirichlet(alpha[1]);
  theta2 ~ dirichlet(alpha[2]);
  phi ~ normal([0, 3]', 1);
  lambda ~ normal([0, 3]', 1);
  target += log_sum_exp(a, b);
}
