//! Which cards a scheduler has given to this job. Slurm, PBS and LSF say so in variables that CUDA and
//! ROCm obey, and that Vulkan ignores.

const NVIDIA: u32 = 0x10de;
const AMD: u32 = 0x1002;
const INTEL: u32 = 0x8086;

/// Each vendor's variables. The first that is set counts.
const VARIABLES: [(u32, &str); 4] = [
    (NVIDIA, "CUDA_VISIBLE_DEVICES"),
    (AMD, "ROCR_VISIBLE_DEVICES"),
    (AMD, "HIP_VISIBLE_DEVICES"),
    (INTEL, "ZE_AFFINITY_MASK"),
];

/// The variable that keeps a card from this job. `buses` has the PCI addresses of all its vendor's cards.
pub(super) fn withholding(vendor: u32, buses: &[&str], card: usize) -> Option<&'static str> {
    let (name, granted) = (VARIABLES.iter().filter(|(owner, _)| *owner == vendor))
        .find_map(|(_, name)| Some((*name, std::env::var(name).ok()?)))?;
    (!is_granted(&granted, buses, card, identifier)).then_some(name)
}

/// The UUID that NVIDIA's driver for Linux gives the card at a PCI address.
fn identifier(bus: &str) -> Option<String> {
    let path = format!("/proc/driver/nvidia/gpus/{bus}/information");
    let text = std::fs::read_to_string(path).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix("GPU UUID:"));
    Some(line?.trim().to_owned())
}

/// A list names cards by their places in the order of PCI addresses, or by the starts of their UUIDs.
fn is_granted(
    list: &str,
    buses: &[&str],
    card: usize,
    identifier: impl Fn(&str) -> Option<String>,
) -> bool {
    let entries = list.split(',').map(str::trim);
    // As in CUDA, a list ends at its first entry that names no card, such as -1.
    let is_card = |entry: &&str| entry.parse::<usize>().is_ok() || entry.starts_with("GPU-");
    let entries = Vec::from_iter(entries.take_while(is_card));
    let is_before = |other: &usize| (buses[*other], *other) < (buses[card], card);
    let place = (0..buses.len()).filter(is_before).count();
    let names_it = |entry: &&str| {
        entry.parse() == Ok(place)
            || identifier(buses[card]).is_some_and(|id| id.starts_with(entry))
    };
    // Where the other cards are hidden from the job, the list may still number them as the machine does.
    entries.len() >= buses.len() || entries.iter().any(names_it)
}

#[cfg(test)]
mod tests {
    use super::is_granted;

    fn granted(list: &str, buses: &[&str]) -> Vec<usize> {
        let identifier = |bus: &str| Some(format!("GPU-{}ab-77", &bus[5..7]));
        Vec::from_iter((0..buses.len()).filter(|&card| is_granted(list, buses, card, identifier)))
    }

    #[test]
    fn a_job_gets_the_cards_that_its_list_names() {
        let buses = ["0000:c1:00.0", "0000:07:00.0", "0000:4e:00.0"];
        assert_eq!(granted("0", &buses), [1]);
        assert_eq!(granted("2, 1", &buses), [0, 2]);
        assert_eq!(granted("GPU-4eab", &buses), [2]);
        assert_eq!(granted("1,-1,2", &buses), [2]);
        for none in ["", "-1", "NoDevFiles", "7", "MIG-4eab-77"] {
            assert_eq!(granted(none, &buses), [0; 0], "{none}");
        }
    }

    #[test]
    fn the_only_card_in_sight_is_the_one_that_was_given() {
        assert_eq!(granted("3", &["0000:c1:00.0"]), [0]);
        assert_eq!(granted("-1", &["0000:c1:00.0"]), [0; 0]);
    }
}
