# Collects a script's answers, and writes them as NAME-answers.csv.

answers <- c()

answer <- function(name, value) answers[name] <<- value

# An estimate with its standard error and limits, which by default are Student's.
estimate <- function(name, value, se, df, limits = value + c(-1, 1) * qt(0.975, df) * se) {
  answer(paste0(name, c(":value", ":se", ":lower", ":upper")), c(value, se, limits))
}

write_table <- function(table, file) write.csv(table, file, row.names = FALSE, quote = FALSE)

write_answers <- function(name) {
  write_table(data.frame(name = names(answers), value = answers), paste0(name, "-answers.csv"))
}

# The slopes of a function by central differences, with a column for each parameter.
slopes <- function(f, at) {
  sapply(seq_along(at), function(i) {
    step <- replace(0 * at, i, 1e-5 * abs(at[i]))
    (f(at + step) - f(at - step)) / (2 * step[i])
  })
}
