* Calls graunt from Stata, and reads its answer. NOT RUN: it has not been tried in Stata.
* The command must be on the PATH. graunt reads .dta files as they are, with their labels and dates.

shell graunt example registry --out registry
shell graunt fit registry/model.toml --out fit 2> fit.log
type fit.log

shell graunt predict fit net-survival --times 0.25:10:0.25 --standard icss1 --csv > net.csv
import delimited using net.csv, clear
twoway (rarea lower upper time) (line mean time), ytitle("Net survival") xtitle("Years")
