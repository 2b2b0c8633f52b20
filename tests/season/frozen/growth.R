# Simulated ages, lengths and weights of two sexes, fitted by nls and lm.
source("answers.R")
set.seed(2)
sex <- rep(c("F", "M"), each = 30)
age <- sample(1:12, 60, replace = TRUE)
length <- round(ifelse(sex == "F", 62, 59) * (1 - exp(-0.3 * (age + 0.4))) + rnorm(60, 0, 2), 1)
weight <- round(0.008 * length^3.1 * exp(rnorm(60, 0, 0.1)), 1)
fish <- data.frame(sex, age, length, weight)
write_table(fish, "growth.csv")

fit_curve <- function(rows, suffix) {
  start <- c(linf = 60, k = 0.3, t0 = -0.4)
  fit <- nls(length ~ linf * (1 - exp(-k * (age - t0))), rows, start, nls.control(tol = 1e-7))
  table <- coef(summary(fit))
  for (name in names(start)) {
    estimate(paste0("all/", name, suffix), table[name, 1], table[name, 2], df.residual(fit))
  }
  fit
}
pooled <- fit_curve(fish, "")
apart <- deviance(fit_curve(fish[sex == "F", ], "_f")) + deviance(fit_curve(fish[sex == "M", ], "_m"))
answer("all/sigma:value", sigma(pooled))
answer("sexes p", pf((deviance(pooled) - apart) / 3 / (apart / 54), 3, 54, lower.tail = FALSE))

line <- coef(summary(lm(log(weight) ~ log(length), fish)))
a <- exp(line[1, 1])
estimate("all/weight_a", a, a * line[1, 2], limits = a * exp(qt(c(0.025, 0.975), 58) * line[1, 2]))
estimate("all/weight_b", line[2, 1], line[2, 2], 58)
write_answers("growth")
