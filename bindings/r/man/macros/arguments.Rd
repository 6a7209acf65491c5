% R reads only the first line of a macro.
\newcommand{\formulaArgument}{\item{formula}{\code{Surv(time, status) ~ terms}, or the path of a model file. Delayed entry and interval censoring are written as for \code{survival}.}}
\newcommand{\dataArgument}{\item{data}{A data frame. It may hold factors, dates and haven's labels. With a model file, it stands in for that file's patients.}}
\newcommand{\rowsArgument}{\item{subset, weights}{Expressions in \code{data}: the rows to use, and how many people each stands for.}}
\newcommand{\ratetableArgument}{\item{ratetable}{A life table, such as \code{survival::survexp.us} or \code{relsurv::slopop}. Times are then in days, unless \code{unit} is given.}}
\newcommand{\rmapArgument}{\item{rmap}{A list of expressions for the rate table's dimensions that are not columns of \code{data}: \code{age} in days, and \code{year} as the date of diagnosis. Each has one value, or one for each row.}}
\newcommand{\modelArguments}{\formulaArgument \dataArgument \rowsArgument \ratetableArgument \rmapArgument}
\newcommand{\predictArguments}{\item{object}{A fit.} \item{type}{Another name for \code{quantity}.}}
\newcommand{\resultValue}{A list of \code{table}, its main columns as \code{brief}, and the page as \code{html}.}
