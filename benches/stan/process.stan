data { int N; array[N] real x; vector[N] y; }
parameters { real<lower=0> spread; real<lower=0> reach; real<lower=0> noise; }
model {
  matrix[N, N] covariance = add_diag(gp_exp_quad_cov(x, spread, reach), square(noise));
  target += multi_normal_cholesky_lpdf(y | rep_vector(0, N), cholesky_decompose(covariance));
}
