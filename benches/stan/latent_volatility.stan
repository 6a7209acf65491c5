data { int T; vector[T] y; }
parameters { real mu; real<lower=-1, upper=1> phi; real<lower=0> sigma; vector[T] z; }
model {
  vector[T] states = sigma * z;
  states[1] /= sqrt(1 - square(phi));
  for (t in 2:T) states[t] += phi * states[t - 1];
  mu ~ cauchy(0, 10);
  sigma ~ cauchy(0, 5);
  z ~ std_normal();
  y ~ normal(0, exp(0.5 * (states + mu)));
}
