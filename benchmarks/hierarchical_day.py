"""Time one day of `voltcity study hierarchical`: 150 taxis, 7,740 requests and 240 rounds of planning."""

from voltcity import CityModel
from voltcity.experiments.studies.hierarchical.setting import scenario


def main() -> None:
    CityModel(scenario("base", "hierarchical", quick=True), 0).run()  # compile first
    summary = CityModel(scenario("base", "hierarchical", quick=False), 0).run().summary
    timing = summary["timing"]
    print(f"set-up and proxy runs  {timing['setup_s']:5.1f} CPU s")
    print(f"the day                {timing['simulate_s']:5.1f} CPU s")
    print(f"stranded taxis         {summary['fleet']['stranded']:5}")


if __name__ == "__main__":
    main()
