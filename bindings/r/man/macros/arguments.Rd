% R reads only the first line of a macro.
\newcommand{\formulaArgument}{\item{formula}{\code{Surv(time, status) ~ terms}, or the path of a model file. Delayed entry and interval censoring are written as for \code{survival}.}}
\newcommand{\dataArgument}{\item{data}{A data frame. It may hold factors, dates and haven's labels. With a model file, it stands in for that file's patients.}}
\newcommand{\rowsArgument}{\item{subset, weights}{Expressions in \code{data}: the rows to use, and how many people each stands for.}}
\newcommand{\ratetableArgument}{\item{ratetable}{A life table, such as \code{survival::survexp.us} or \code{relsurv::slopop}. Times are then in days, unless \code{unit} is given.}}
\newcommand{\rmapArgument}{\item{rmap}{A list of expressions for the rate table's dimensions that are not columns of \code{data}: \code{age} in days, and \code{year} as the date of diagnosis. Each has one value, or one for each row.}}
\newcommand{\modelArguments}{\formulaArgument \dataArgument \rowsArgument \ratetableArgument \rmapArgument}
\newcommand{\fitArgument}{\item{fit}{A fit, or its folder.}}
\newcommand{\optionArguments}{\item{...}{The options below. One that holds a value for each of some names is a named list.}}
\newcommand{\modelOptionArguments}{\item{...}{The options below, and those of \code{\link{graunt}} that state the model.}}
\newcommand{\resultValue}{A list of \code{table}, its main columns as \code{brief}, and the page as \code{html}.}
