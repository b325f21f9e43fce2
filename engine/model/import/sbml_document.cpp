#include "engine/model/import/sbml_document.hpp"

#include "engine/error.hpp"
#include "engine/model/import/import.hpp"

#ifndef REGIMAP_LIBSBML

namespace regimap {

bool reads_sbml() { return false; }

foreign::sbml::Document foreign::sbml::read_document(std::string_view, const std::string& file) {
  throw InputError({file}, "this build cannot read SBML; install libSBML (libsbml5-dev on Debian) and build again");
}

}  // namespace regimap

#else

#include <fmt/core.h>
#include <sbml/SBMLTypes.h>

#include <cmath>
#include <memory>
#include <set>
#include <utility>

#include "engine/model/import/libsbml.hpp"
#include "engine/model/import/xml_guard.hpp"
#include "engine/text/spelling.hpp"

// Some builds of libSBML, such as that of conda-forge, put even its C interface in a namespace.
LIBSBML_CPP_NAMESPACE_USE

namespace regimap {

bool reads_sbml() { return true; }

namespace foreign::sbml {
namespace {

// clang-format off
constexpr std::pair<ASTNodeType_t, std::string_view> kBuiltins[] = {
    {AST_PLUS, "plus"}, {AST_MINUS, "minus"}, {AST_TIMES, "times"}, {AST_DIVIDE, "divide"}, {AST_POWER, "power"},
    {AST_FUNCTION_POWER, "power"}, {AST_NAME_TIME, "time"}, {AST_NAME_AVOGADRO, "avogadro"},
    {AST_CONSTANT_E, "exponentiale"}, {AST_CONSTANT_PI, "pi"}, {AST_CONSTANT_TRUE, "true"},
    {AST_CONSTANT_FALSE, "false"}, {AST_FUNCTION_DELAY, "delay"}, {AST_FUNCTION_RATE_OF, "rateOf"},
    {AST_FUNCTION_LN, "ln"}, {AST_FUNCTION_LOG, "log"}, {AST_FUNCTION_ROOT, "root"}, {AST_LAMBDA, "lambda"}};
// clang-format on

std::string text_of(const char* text) { return text == nullptr ? "" : text; }

template <class Element>
int line_of(const Element* element) {
  return static_cast<int>(SBML(SBase_getLine)(element));
}

template <class Element>
Quantity quantity_of(const Element* element, const char* id, const char* name) {
  return {text_of(id), text_of(name), line_of(element)};
}

/// Calls `visit` on each element of one of `owner`'s lists.
template <class Owner, class Count, class Get, class Visit>
void for_each(Owner* owner, Count count, Get get, Visit visit) {
  for (unsigned at = 0, end = count(owner); at < end; ++at) visit(get(owner, at));
}

Math math_of(const ASTNode_t* node) {
  const ASTNodeType_t type = SBML(ASTNode_getType)(node);
  if (type == AST_INTEGER) return {Math::Kind::number, "", static_cast<double>(SBML(ASTNode_getInteger)(node))};
  if (type == AST_REAL_E) {
    // libSBML would multiply by a power of ten, which spoils the last digit of 1.1e-5.
    const auto exact =
        parse_number(fmt::format("{}e{}", SBML(ASTNode_getMantissa)(node), SBML(ASTNode_getExponent)(node)));
    if (exact) return {Math::Kind::number, "", *exact};
  }
  if (SBML(ASTNode_isNumber)(node) != 0) return {Math::Kind::number, "", SBML(ASTNode_getReal)(node)};
  Math math{type == AST_NAME       ? Math::Kind::name
            : type == AST_FUNCTION ? Math::Kind::call
                                   : Math::Kind::builtin,
            text_of(SBML(ASTNode_getName)(node))};
  for (const auto& [known, name] : kBuiltins)
    if (known == type) math.name = name;
  // A long sum or product comes as a deep tree, which is flattened without recursion.
  std::vector<const ASTNode_t*> backwards;
  while (node != nullptr) {
    const ASTNode_t* parent = std::exchange(node, nullptr);
    for (unsigned at = SBML(ASTNode_getNumChildren)(parent); at-- > 0;) {
      const ASTNode_t* child = SBML(ASTNode_getChild)(parent, at);
      const bool goes_on = at == 0 && (type == AST_PLUS || type == AST_TIMES) && SBML(ASTNode_getType)(child) == type;
      if (goes_on) node = child;
      if (!goes_on) backwards.push_back(child);
    }
  }
  for (auto child = backwards.rbegin(); child != backwards.rend(); ++child) math.operands.push_back(math_of(*child));
  return math;
}

std::optional<Math> math_if_any(const ASTNode_t* node) {
  return node == nullptr ? std::optional<Math>() : math_of(node);
}

/// An assignment without a formula does nothing, as Level 3 Version 2 has it.
template <class Element>
void add_assignment(const Element* element, const char* target, const ASTNode_t* math, std::vector<Assignment>& list) {
  if (math != nullptr) list.push_back({text_of(target), math_of(math), line_of(element)});
}

Quantity parameter_of(const Parameter_t* source) {
  Quantity parameter = quantity_of(source, SBML(Parameter_getId)(source), SBML(Parameter_getName)(source));
  if (SBML(Parameter_isSetValue)(source) != 0) parameter.value = SBML(Parameter_getValue)(source);
  return parameter;
}

/// Whether the fault with this `id` is in notes, annotations or drawings, as it is in many published models.
bool is_harmless(unsigned id) {
  return (id >= NotesNotInXHTMLNamespace && id <= OnlyOneNotesElementAllowed) ||
         (id >= MissingAnnotationNamespace && id <= MultipleAnnotations) || id == L3PackageOnLowerSBML ||
         id > SBMLCodesUpperBound;
}

class Reader {
 public:
  Reader(SBMLDocument_t* source, const std::string& file) : source_(source), file_(file) {}

  Document read() {
    refuse_packages();
    refuse_errors();
    Model_t* model = SBML(SBMLDocument_getModel)(source_);
    if (model == nullptr) throw InputError({file_}, "the file has no SBML model");
    level_ = SBML(SBMLDocument_getLevel)(source_);
    document_.title = text_of(SBML(Model_getName)(model));
    if (document_.title.empty()) document_.title = text_of(SBML(Model_getId)(model));
    document_.conversion_factor = text_of(SBML(Model_getConversionFactor)(model));
    const auto add_each = [&](auto count, auto get) {
      for_each(model, count, get, [&](auto* element) { add(element); });
    };
    add_each(SBML(Model_getNumFunctionDefinitions), SBML(Model_getFunctionDefinition));
    add_each(SBML(Model_getNumCompartments), SBML(Model_getCompartment));
    add_each(SBML(Model_getNumSpecies), SBML(Model_getSpecies));
    add_each(SBML(Model_getNumParameters), SBML(Model_getParameter));
    add_each(SBML(Model_getNumInitialAssignments), SBML(Model_getInitialAssignment));
    add_each(SBML(Model_getNumRules), SBML(Model_getRule));
    add_each(SBML(Model_getNumConstraints), SBML(Model_getConstraint));
    add_each(SBML(Model_getNumReactions), SBML(Model_getReaction));
    add_each(SBML(Model_getNumEvents), SBML(Model_getEvent));
    return std::move(document_);
  }

 private:
  [[noreturn]] void refuse(int line, const std::string& what) const {
    throw InputError({file_, line}, what + " are not supported");
  }

  /// Only the packages that draw or group a model leave its equations as they are.
  void refuse_packages() const {
    constexpr std::string_view kPackages = "http://www.sbml.org/sbml/level3/version";
    const XMLNamespaces_t* spaces = SBML(SBMLDocument_getNamespaces)(source_);
    for (int at = 0; spaces != nullptr && at < SBML(XMLNamespaces_getLength)(spaces); ++at) {
      const std::unique_ptr<char, void (*)(void*)> owner(SBML(XMLNamespaces_getURI)(spaces, at), std::free);
      const std::string uri = text_of(owner.get());
      if (!uri.starts_with(kPackages) || uri.size() < kPackages.size() + 2) continue;
      const std::string rest = uri.substr(kPackages.size() + 2), package = rest.substr(0, rest.find('/'));
      if (package == "core" || package == "layout" || package == "render" || package == "groups") continue;
      refuse(line_of(source_), package == "comp" ? "submodels (the package 'comp')"
                                                 : "models that use the package " + in_quotes(package));
    }
  }

  void refuse_errors() const {
    for (unsigned at = 0; at < SBML(SBMLDocument_getNumErrors)(source_); ++at) {
      const XMLError_t* error = SBML(SBMLDocument_getError)(source_, at);
      if (SBML(XMLError_isError)(error) == 0 && SBML(XMLError_isFatal)(error) == 0) continue;
      if (is_harmless(SBML(XMLError_getErrorId)(error))) continue;
      // The last line of a message tells of this file; those before it quote the standard.
      std::string message(trimmed(text_of(SBML(XMLError_getMessage)(error))));
      const std::string last(trimmed(message.substr(message.rfind('\n') + 1)));
      throw InputError({file_, static_cast<int>(SBML(XMLError_getLine)(error))},
                       "not valid SBML: " + printable(last.starts_with("Reference:") ? message : last, 400));
    }
  }

  void add(FunctionDefinition_t* source) {
    Function function{quantity_of(source, SBML(FunctionDefinition_getId)(source), nullptr)};
    for_each(
        source, SBML(FunctionDefinition_getNumArguments), SBML(FunctionDefinition_getArgument),
        [&](const ASTNode_t* argument) { function.arguments.push_back(text_of(SBML(ASTNode_getName)(argument))); });
    function.body = math_if_any(SBML(FunctionDefinition_getBody)(source));
    const std::unique_ptr<char, void (*)(void*)> annotation(SBML(SBase_getAnnotationString)(source), std::free);
    function.random = text_of(annotation.get()).find("annotations/distribution") != std::string::npos;
    function.rate_of = text_of(annotation.get()).find("wiki/Derivative") != std::string::npos;
    document_.functions.push_back(std::move(function));
  }

  void add(Compartment_t* source) {
    Compartment compartment{quantity_of(source, SBML(Compartment_getId)(source), SBML(Compartment_getName)(source))};
    if (level_ == 1 || SBML(Compartment_isSetSize)(source) != 0) compartment.value = SBML(Compartment_getSize)(source);
    if (SBML(Compartment_getSpatialDimensionsAsDouble)(source) == 0) points_.insert(compartment.id);
    compartment.has_size = compartment.value || !points_.contains(compartment.id);
    document_.compartments.push_back(std::move(compartment));
  }

  void add(Species_t* source) {
    Species species{quantity_of(source, SBML(Species_getId)(source), SBML(Species_getName)(source))};
    species.compartment = text_of(SBML(Species_getCompartment)(source));
    species.conversion_factor = text_of(SBML(Species_getConversionFactor)(source));
    species.value_is_amount = SBML(Species_isSetInitialAmount)(source) != 0;
    if (species.value_is_amount) {
      species.value = SBML(Species_getInitialAmount)(source);
    } else if (SBML(Species_isSetInitialConcentration)(source) != 0) {
      species.value = SBML(Species_getInitialConcentration)(source);
    }
    species.is_amount = SBML(Species_getHasOnlySubstanceUnits)(source) != 0 || points_.contains(species.compartment);
    species.boundary = SBML(Species_getBoundaryCondition)(source) != 0 || SBML(Species_getConstant)(source) != 0;
    document_.species.push_back(std::move(species));
  }

  void add(Parameter_t* source) { document_.parameters.push_back(parameter_of(source)); }
  void add(Constraint_t* source) { document_.constraints.push_back(line_of(source)); }

  void add(InitialAssignment_t* source) {
    add_assignment(source, SBML(InitialAssignment_getSymbol)(source), SBML(InitialAssignment_getMath)(source),
                   document_.initial_assignments);
  }

  void add(Rule_t* source) {
    if (SBML(Rule_isAlgebraic)(source) != 0) refuse(line_of(source), "algebraic rules ('algebraicRule')");
    add_assignment(source, SBML(Rule_getVariable)(source), SBML(Rule_getMath)(source),
                   SBML(Rule_isRate)(source) != 0 ? document_.rate_rules : document_.assignment_rules);
  }

  static Participant participant_of(SpeciesReference_t* source, bool produced) {
    Participant participant{quantity_of(source, SBML(SpeciesReference_getId)(source), nullptr)};
    participant.species = text_of(SBML(SpeciesReference_getSpecies)(source));
    participant.produced = produced;
    const double value =
        SBML(SpeciesReference_getStoichiometry)(source) / SBML(SpeciesReference_getDenominator)(source);
    if (!std::isnan(value)) participant.value = value;
    if (const StoichiometryMath_t* math = SBML(SpeciesReference_getStoichiometryMath)(source))
      participant.math = math_if_any(SBML(StoichiometryMath_getMath)(math));
    return participant;
  }

  void add(Reaction_t* source) {
    Reaction reaction{quantity_of(source, SBML(Reaction_getId)(source), SBML(Reaction_getName)(source))};
    if (SBML(Reaction_getFast)(source) != 0) refuse(reaction.line, "fast reactions (fast=\"true\")");
    for_each(source, SBML(Reaction_getNumReactants), SBML(Reaction_getReactant),
             [&](auto* reactant) { reaction.participants.push_back(participant_of(reactant, false)); });
    for_each(source, SBML(Reaction_getNumProducts), SBML(Reaction_getProduct),
             [&](auto* product) { reaction.participants.push_back(participant_of(product, true)); });
    if (KineticLaw_t* law = SBML(Reaction_getKineticLaw)(source)) {
      reaction.rate = math_if_any(SBML(KineticLaw_getMath)(law));
      for_each(law, SBML(KineticLaw_getNumParameters), SBML(KineticLaw_getParameter),
               [&](const Parameter_t* local) { reaction.parameters.push_back(parameter_of(local)); });
    }
    document_.reactions.push_back(std::move(reaction));
  }

  void add(Event_t* source) {
    Event event{quantity_of(source, SBML(Event_getId)(source), SBML(Event_getName)(source))};
    if (const Delay_t* delay = SBML(Event_getDelay)(source)) {
      const std::optional<Math> wait = math_if_any(SBML(Delay_getMath)(delay));
      if (wait && (wait->kind != Math::Kind::number || wait->value != 0))
        refuse(line_of(delay), "delayed events ('delay')");
    }
    const Trigger_t* trigger = SBML(Event_getTrigger)(source);
    if (trigger == nullptr || SBML(Trigger_getMath)(trigger) == nullptr) return;  // it never fires
    event.trigger = math_of(SBML(Trigger_getMath)(trigger));
    event.at_start = level_ > 2 && SBML(Trigger_getInitialValue)(trigger) == 0;
    event.persistent = level_ <= 2 || SBML(Trigger_getPersistent)(trigger) != 0;
    event.values_from_trigger = SBML(Event_getUseValuesFromTriggerTime)(source) != 0;
    if (const Priority_t* priority = SBML(Event_getPriority)(source))
      event.priority = math_if_any(SBML(Priority_getMath)(priority));
    for_each(source, SBML(Event_getNumEventAssignments), SBML(Event_getEventAssignment), [&](const auto* assignment) {
      add_assignment(assignment, SBML(EventAssignment_getVariable)(assignment),
                     SBML(EventAssignment_getMath)(assignment), event.assignments);
    });
    document_.events.push_back(std::move(event));
  }

  SBMLDocument_t* source_;
  const std::string& file_;
  Document document_;
  std::set<std::string> points_;  ///< compartments without dimensions, whose species are amounts
  unsigned level_ = 0;
};

}  // namespace

Document read_document(std::string_view text, const std::string& file) {
  const std::string xml = guarded_xml(text, file);
  if (xml.find("sbml") == std::string::npos) throw InputError({file}, "this is not SBML: it has no <sbml> element");
  if (libsbml() == nullptr) {
    throw InputError({file}, fmt::format("SBML files need libSBML, and {} cannot be loaded; on Debian and Ubuntu "
                                         "install libsbml5",
                                         kSbmlLibrary));
  }
  const std::unique_ptr<SBMLDocument_t, void (*)(SBMLDocument_t*)> source(SBML(readSBMLFromString)(xml.c_str()),
                                                                          SBML(SBMLDocument_free));
  return Reader(source.get(), file).read();
}

}  // namespace foreign::sbml
}  // namespace regimap

#endif
