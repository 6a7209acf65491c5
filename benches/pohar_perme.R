# Pohar Perme net survival of a simulated registry by relsurv. Usage: Rscript pohar_perme.R FOLDER
# Prints the seconds spent in rs.surv alone, and the estimates at 1, 3 and 5 years.
suppressMessages(library(relsurv))
folder <- commandArgs(trailingOnly = TRUE)[1]
cohort <- read.csv(file.path(folder, "cohort.csv"))
rates <- read.csv(file.path(folder, "life-table.csv"))

yearly_survival <- function(sex) {
  own <- rates[rates$sex == sex, ]
  exp(-tapply(own$rate, list(own$age, own$year), identity))
}
table <- transrate(yearly_survival("male"), yearly_survival("female"), range(rates$year))

# Whole days, as registries record them: relsurv's cost grows with the number of distinct times.
cohort$days <- ceiling(cohort$years * 365.25)
cohort$age_days <- cohort$age * 365.25
cohort$date <- as.Date(cohort$diagnosed)
cohort <- cohort[c("days", "dead", "age_days", "sex", "date")]
write.csv(cohort, file.path(folder, "days.csv"), row.names = FALSE)

seconds <- system.time(
  fit <- rs.surv(Surv(days, dead) ~ 1, cohort, table, method = "pohar-perme",
                 rmap = list(age = age_days, sex = sex, year = date))
)[["elapsed"]]
cat(seconds, summary(fit, times = c(1, 3, 5) * 365.25)$surv, "\n")
