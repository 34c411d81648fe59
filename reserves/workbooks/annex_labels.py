"""The words of the monthly annex."""

from connectors.model.text import Text

TITLE = Text("Realised reserves: monthly annex", "Rezerve realizate: anexă lunară")
MONTH = Text("Month", "Luna")
CONTRACTED_HOURS = Text("Hours with a contract", "Ore cu contract")
HOURS_OF = Text("{count} of {total}", "{count} din {total}")
PRODUCT = Text("Product", "Tip de rezervă")
DIRECTION = Text("Direction", "Sens")
CONTRACTED = Text("Contracted", "Contractat")
REALISED = Text("Realised", "Realizat")
SHORTFALL = Text("Shortfall", "Nerealizat")
UNDECIDED = Text("Undecided", "Nedecis")
PAYMENT = Text("Payment", "Plată")
PENALTY = Text("Penalty", "Penalitate")
MONEY_RULE = Text(
    "Payment and penalty are in {currency}: the realised and the missing quantity, at each "
    "contract's own price (ANRE Order 127/2021, art. 162, 177, 178).",
    "Plata și penalitatea sunt în {currency}: cantitatea realizată, respectiv nerealizată, la "
    "prețul fiecărui contract (Ordinul ANRE nr. 127/2021, art. 162, 177, 178).",
)
SHORT_HOURS = Text("Hours short", "Ore cu nerealizări")
FCR_UNCAPPED = Text(
    "FCR before the cap at the contract: {amount} MW·h (PO-06/54 5.4.3)",
    "RSF înainte de limitarea la cantitatea contractată: {amount} MW·h (PO-06/54 5.4.3)",
)

DEADLINES = Text("Deadlines", "Termene")
SENT_BY = Text("The TSO sends its figures by", "Operatorul transmite cantitățile până la")
SENT_RULE = Text(
    "{day}: 5 working days from the start of the next month ({clause})",
    "{day}: 5 zile lucrătoare de la începutul lunii următoare ({clause})",
)
RETURNED_BY = Text(
    "The provider returns them signed by", "Furnizorul le retransmite semnate până la"
)
RETURN_RULE = Text(
    "{day}: 3 working days from their receipt on {received} ({clause})",
    "{day}: 3 zile lucrătoare de la primirea lor la {received} ({clause})",
)
RETURN_RULE_ASSUMED = Text(
    "{day} if they arrive on {received}; earlier if they arrive earlier: "
    "3 working days from receipt ({clause})",
    "{day} dacă sosesc la {received}; mai devreme dacă sosesc mai devreme: "
    "3 zile lucrătoare de la primire ({clause})",
)
NO_RETURN_RULE = Text(
    "the procedure sets no date ({clause}); see the contract",
    "procedura nu stabilește un termen ({clause}); consultați contractul",
)
DAYS_OFF = Text("Further days off", "Alte zile nelucrătoare")

PARTIES = (Text("For the provider", "Pentru furnizor"), Text("For the TSO", "Pentru operator"))
SIGNATURE_LINES = (Text("Name", "Nume"), Text("Date", "Data"), Text("Signature", "Semnătura"))

DAILY = Text("Daily", "Zilnic")
DAILY_TITLE = Text("Daily totals [MW·h]", "Totaluri zilnice [MW·h]")
HOURLY = Text("Hourly", "Orar")
HOURLY_TITLE = Text("Hourly detail [MW]", "Detaliere orară [MW]")
HOUR = Text("Hour", "Ora")
EMPTY_CELLS = Text(
    "An empty cell means no contract.", "O celulă goală înseamnă lipsa contractului."
)

SHORTFALLS = Text("Shortfalls", "Nerealizări")
SHORTFALLS_TITLE = Text("Shortfalls and their reasons [MW·h]", "Nerealizări și motivele lor [MW·h]")
SHORTFALLS_KEY = Text(
    "Each reason lists the units that it zeroed or limited, with the number of 15-minute "
    "intervals. Hour 1 begins at local midnight.",
    "La fiecare motiv apar unitățile a căror rezervă a fost anulată sau limitată, cu numărul de "
    "intervale de 15 minute. Ora 1 începe la miezul nopții, ora locală.",
)
NO_SHORTFALL = Text("There is no shortfall.", "Nu există nerealizări.")
HOURS = Text("Hours", "Orele")
MORE_UNITS = Text("and {count} more", "și încă {count}")

CANDIDATES = Text("Candidates", "De analizat")
CANDIDATES_TITLE = Text("Candidates for did not respond", "Posibile cazuri de lipsă de răspuns")
CANDIDATES_KEY = Text(
    "Selected, but out of regulation for more than 60 s. Whether the provider was at fault is for "
    "a person to judge ({clause}).",
    "Unități selectate, dar în afara reglajului mai mult de 60 s. Dacă fapta este imputabilă "
    "furnizorului se stabilește prin analiză ({clause}).",
)
NO_CANDIDATE = Text("There is no candidate.", "Nu există niciun caz.")
IN_REGULATION = Text("In regulation [%]", "În reglaj [%]")
COVERAGE = Text("Data coverage [%]", "Acoperire cu date [%]")
TREATMENT = Text("Treatment", "Tratament")
