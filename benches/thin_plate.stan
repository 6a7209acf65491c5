// The thin-plate excess hazard of posteriors.py, without factors. Rows are in descending order of
// follow-up, so that each interval is integrated only for those who reach it.
data {
  int patients;
  int deaths;
  int intervals;
  int columns;
  int free;
  vector[intervals] widths;
  array[intervals] int reaching;
  matrix[patients, intervals] spent;
  vector[patients] age;
  matrix[patients, columns] design;
  array[deaths] int dead;
  vector[deaths] rate;
  // What each knot's log hazard contributes to that at each death, without and with age.
  matrix[deaths, 2 * (intervals + 1)] at_deaths;
  matrix[intervals + 1, intervals] basis;
  vector[free] free_means;
  vector[free] free_sds;
  vector[3] scale_sds;
  array[2 * intervals] int owner;
  int centred;
}
parameters {
  vector[free + 3 + 2 * intervals] point;
}
model {
  vector[3] log_scales = segment(point, free + 1, 3);
  vector[2 * intervals] raw = tail(point, 2 * intervals);
  vector[2 * intervals] scales = exp(log_scales[owner]);
  vector[2 * intervals] effects = centred ? raw : raw .* scales;
  vector[intervals + 1] level = point[1] + basis * append_row(point[2], head(effects, intervals - 1));
  vector[intervals + 1] by_age = point[3] + basis * append_row(point[4], segment(effects, intervals, intervals - 1));
  vector[patients] linear = design * append_row(tail(effects, 2), segment(point, 5, free - 4));

  target += normal_lupdf(head(point, free) | free_means, free_sds);
  target += normal_lupdf(exp(log_scales) | 0, scale_sds) + sum(log_scales);
  if (centred) {
    target += normal_lupdf(raw | 0, scales);
  } else {
    target += std_normal_lupdf(raw);
  }
  target += sum(log(rate + exp(at_deaths * append_row(level, by_age) + linear[dead])));
  for (k in 1:intervals) {
    int n = reaching[k];
    vector[n] slope = (level[k + 1] - level[k]) / widths[k] + (by_age[k + 1] - by_age[k]) / widths[k] * age[1:n];
    vector[n] start = exp(level[k] + by_age[k] * age[1:n] + linear[1:n]);
    target += -dot_product(start, expm1(slope .* spent[1:n, k]) ./ slope);
  }
}
