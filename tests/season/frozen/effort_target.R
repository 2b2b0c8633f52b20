# Simulated F and effort, with the target F by uniroot and its effort by inverting lm's line.
# It reads the yields that ypr.R wrote.
source("answers.R")
set.seed(5)
effort <- round(runif(11, 20, 200))
f <- round(0.01 + 0.001 * effort + rnorm(11, 0, 0.01), 4)
write_table(data.frame(effort, f), "effort_target.csv")

m <- 0.04
caught <- function(f, m) f / (f + m) * (1 - exp(-f - m))
season_f <- uniroot(function(f) caught(f, 10 * m) - 0.45, c(0.01, 5), tol = 1e-14)$root
period_f <- season_f / 10
answer(c("ols/season_f:value", "ols/period_f:value"), c(season_f, period_f))

# Fieller's limits are the efforts at which the line's confidence band meets the target F.
line <- lm(f ~ effort)
band <- function(x) predict(line, data.frame(effort = x), interval = "confidence", se.fit = TRUE)
meets <- function(side) {
  uniroot(function(x) band(x)$fit[, side] - period_f, c(0, 300), tol = 1e-12)$root
}
target <- meets("fit")
se <- band(target)$se.fit / coef(line)[2]
limits <- c(meets("upr"), meets("lwr"))
multiple <- function(name, by) estimate(name, by * target, by * se, limits = by * limits)
multiple("ols/effort", 1)
multiple("ols/season_effort", 10)
answer("geometric-mean/effort:value", mean(effort) + (period_f - mean(f)) * sd(effort) / sd(f))

# An opening in period 4 of 10, in place of period 1.
ypr <- read.csv("ypr-answers.csv", row.names = 1)
grid <- c(0.1, 0.2, 0.3, 0.4)
best <- function(onset) grid[which.max(ypr[paste("yield", onset, grid), ])]
ratio <- best(4) / best(1)
multiple("ols/adjusted_effort", ratio)
answer("ols/continuous_effort:value", target * ypr["fmax 4", ] / ypr["fmax 1", ])
adjusted_f <- band(ratio * target)$fit[, "fit"]
answer("ols/adjusted_exploitation:value", exp(-3 * m) * caught(7 * adjusted_f, 7 * m))
write_answers("effort_target")
